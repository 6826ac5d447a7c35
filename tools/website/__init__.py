"""The documentation site, which `./run docs` builds. It is no part of the installed package."""
