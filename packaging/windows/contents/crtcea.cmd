@"%~dp0python\python.exe" -m crtcea %*
