"""USB: one device model, served over USB/IP or as a Linux gadget, and the host's side of it.

descriptors, model      what the device is, and its answers on endpoint 0 (no I/O)
pipe, http_pipe, raw_*  what happens behind the bulk endpoints
cable                   joins those to a station; a transport needs nothing else
quirks, unplug          the faults that only USB has
usbip, gadget           the two transports
host, probe             any IPP-USB device, seen through pyusb
"""
