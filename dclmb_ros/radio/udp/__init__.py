"""The link over UDP: signed datagrams, and a socket that follows its network interface."""
