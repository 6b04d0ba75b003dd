; Installs lca for one user. build.py defines VERSION, PROGRAM, LICENCE and OUTPUT.

Unicode true
; A 64-bit installer, where NSIS can make one, also runs under a Wine that has no 32-bit part.
!if /FileExists "${NSISDIR}/Stubs/zlib-amd64-unicode"
  Target amd64-unicode
!endif
ManifestDPIAware true
RequestExecutionLevel user
!ifdef NO_COMPRESSION
  SetCompress off
  SetDatablockOptimize off
!else
  SetCompressor /SOLID lzma
!endif

!include LogicLib.nsh
!include MUI2.nsh
!include WinMessages.nsh
!include x64.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\lca"
; Only this folder is ever deleted, so nothing else in $INSTDIR is at risk.
!define FILES "$INSTDIR\lca-program"
!define PYTHON '"${FILES}\python\python.exe"'

Name "lca ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\lca"
InstallDirRegKey HKCU "${ENTRY}" "InstallLocation"

!define MUI_ICON "${PROGRAM}/lca.ico"
!define MUI_FINISHPAGE_RUN "${FILES}\python\pythonw.exe"
!define MUI_FINISHPAGE_RUN_PARAMETERS "-m lcacli app"
!insertmacro MUI_PAGE_LICENSE "${LICENCE}"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Python arguments
  nsExec::ExecToLog '${PYTHON} ${arguments}'
  Pop $0
!macroend

!macro ChangePath action
  !insertmacro Python '"${FILES}\user_path.py" ${action} "${FILES}\bin"'
  SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
!macroend

; A running program's file cannot be opened for writing.
!macro WaitUntilClosed program
  ${DoWhile} ${FileExists} "${FILES}\python\${program}"
    ClearErrors
    FileOpen $0 "${FILES}\python\${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${ExitDo}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL "lca is running. Close it, and then retry." /SD IDCANCEL IDRETRY`
      Abort
    ${EndIf}
  ${Loop}
!macroend

Function .onInit
  ${IfNot} ${RunningX64}
    MessageBox MB_ICONSTOP "lca needs a 64-bit Windows." /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Section
  !insertmacro WaitUntilClosed python.exe
  !insertmacro WaitUntilClosed pythonw.exe
  ; An older copy's files would mix with the new ones.
  RMDir /r "${FILES}"
  SetOutPath "${FILES}"
  File /r "${PROGRAM}/*"
  WriteUninstaller "$INSTDIR\Uninstall lca.exe"
  WriteRegStr HKCU "${ENTRY}" "DisplayName" "lca"
  WriteRegStr HKCU "${ENTRY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${ENTRY}" "DisplayIcon" "${FILES}\lca.ico"
  WriteRegStr HKCU "${ENTRY}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${ENTRY}" "UninstallString" '"$INSTDIR\Uninstall lca.exe"'
  WriteRegDWORD HKCU "${ENTRY}" "NoModify" 1
  WriteRegDWORD HKCU "${ENTRY}" "NoRepair" 1

  ; The window starts in this folder.
  SetOutPath "$PROFILE"
  CreateShortcut "$SMPROGRAMS\lca.lnk" "${FILES}\python\pythonw.exe" "-m lcacli app" "${FILES}\lca.ico"
  !insertmacro ChangePath add
  DetailPrint "Setting lca up for this computer, which takes about a minute"
  ; It fails if there is neither GIMP nor darktable, which is no fault.
  !insertmacro Python "-m lcacli setup"
SectionEnd

Section Uninstall
  !insertmacro WaitUntilClosed python.exe
  !insertmacro WaitUntilClosed pythonw.exe
  !insertmacro Python "-m lcacli setup --remove"
  !insertmacro ChangePath remove
  Delete "$SMPROGRAMS\lca.lnk"
  RMDir /r "${FILES}"
  Delete "$INSTDIR\Uninstall lca.exe"
  RMDir "$INSTDIR"
  DeleteRegKey HKCU "${ENTRY}"
SectionEnd
