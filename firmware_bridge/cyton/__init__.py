"""The OpenBCI Cyton and its Daisy module: protocol, board control, and a driver on pyserial."""
