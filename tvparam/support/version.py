"""The version of tvparam."""

VERSION = "0.2.0"
