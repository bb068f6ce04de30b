"""How bytes arrive: TCP and TLS, mDNS, USB."""
