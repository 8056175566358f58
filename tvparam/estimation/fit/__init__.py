"""`tvparam fit`: constant parameters against observed series, with intervals. It starts in `fitting`."""
