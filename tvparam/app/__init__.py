"""`tvparam app`: a page on the user's own computer. It shows what the workflows find, and analyses nothing itself."""
