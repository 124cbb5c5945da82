@echo off
rem Writes the report of each file that is dropped on this one, in that file's folder.
setlocal DisableDelayedExpansion
set "python=%~dp0python\python.exe"
set status=2
if not exist "%python%" goto packed
if "%~1"=="" goto empty
set status=0

:next
set "report=%~dpn1 report"
set number=1
:name
rem An earlier report may have been edited by hand, so it is kept.
if not exist "%report%.docx" if not exist "%report%.html" goto write
set /a number+=1
set "report=%~dpn1 report %number%"
goto name

:write
echo Making the report of "%~nx1". This can take a few minutes.
"%python%" -m crtcea report "%~f1" -o "%report%.docx" -o "%report%.html"
if %errorlevel%==0 goto written
set status=%errorlevel%
echo No report was made of "%~nx1".
goto after
:written
echo The report is "%report%.docx", with a copy for a browser beside it.
:after
shift
if not "%~1"=="" goto next
goto end

:packed
echo Unpack the whole zip first: right-click it, and choose Extract All.
goto end
:empty
echo Drag an evaluation file, such as examples\falls.toml, and drop it on this file's icon.
:end
pause
exit /b %status%
