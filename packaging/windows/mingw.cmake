# Cross-compiles the Python extension for 64-bit Windows with Debian's MinGW.
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++-posix)
# The C++ runtime goes inside the extension, which then needs no DLL but Python's and Windows' own.
set(CMAKE_MODULE_LINKER_FLAGS_INIT "-static -s")

# pybind11 would otherwise ask the Linux Python what an extension is called.
set(PYBIND11_USE_CROSSCOMPILING ON CACHE BOOL "")
set(PYTHON_MODULE_EXTENSION .pyd CACHE STRING "")
set(PYTHON_MODULE_DEBUG_POSTFIX "" CACHE STRING "")
set(PYTHON_IS_DEBUG OFF CACHE BOOL "")
