"""Direct search: the one loop behind CS, GPS, GSS and MADS, and its interchangeable parts."""
