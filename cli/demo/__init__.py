"""`skydrip demo`: a server, a slow link and a client on one machine."""
