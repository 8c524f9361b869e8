"""The units that people read and type, in SI. Multiply on the way in, divide on the way out."""

GPA = 1e9
MHZ = 1e6
MM = 1e-3
UM = 1e-6
US = 1e-6

LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": MM, "um": UM, "nm": 1e-9}
