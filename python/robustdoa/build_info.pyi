# CMake makes this module from python/build_info.py.in.
VERSION: str
GNURADIO_VERSION: str
PYBIND11_VERSION: str
PYTHON_VERSION: str
FROM_WHEEL: bool
