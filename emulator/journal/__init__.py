"""The journal: each exchange with a client. Recording is cheap; decoding happens on request."""
