"""The documentation site, which `./run docs` builds in a checkout."""
