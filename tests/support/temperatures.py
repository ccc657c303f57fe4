"""Units as UDUNITS, GDAL, CF and producers spell them."""

KELVIN_SPELLINGS = (
    "K", "k", "kelvin", "Kelvin", "KELVINS", "degK", "deg_K", "degsK", "degreeK", "degrees_K",
    "degree_Kelvin", "degrees kelvin", "°K", "[K]", "\N{KELVIN SIGN}", " K ",
)  # fmt: skip
CELSIUS_SPELLINGS = (
    "C", "[C]", "degC", "DEGC", "deg_C", "deg C", "deg. C", "degreesC", "degree_C", "°C", "° C",
    "ºC", "℃", "celsius", "Celsius", "degree_Celsius", "degrees Celsius", "degrees_centigrade",
)  # fmt: skip
OTHER_UNITS = ("", "1", "km", "kt", "K/s", "K m-1", "mK", "cm", "degF", "degrees", "degrees_east")
