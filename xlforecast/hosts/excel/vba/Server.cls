' The Python process, and every call into Windows. A cell's formula cannot reach a class's members.
' What runs is fixed when the add-in is built: nothing here reads a workbook or a settings file.
Option Explicit

#If Win64 Then
Private Const DLL_NAME As String = {{dll64}}
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib {{dll64}} (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
Private Const DLL_NAME As String = {{dll32}}
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib {{dll32}} (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryExW Lib "kernel32" (ByVal path As LongPtr, ByVal reserved As LongPtr, ByVal flags As Long) As LongPtr
Private Declare PtrSafe Function SetCurrentDirectoryW Lib "kernel32" (ByVal path As LongPtr) As Long
Private Declare PtrSafe Function FindWindowExA Lib "user32" (ByVal parent As LongPtr, ByVal after As LongPtr, ByVal className As String, ByVal title As LongPtr) As LongPtr
Private Declare PtrSafe Function IsWindowVisible Lib "user32" (ByVal handle As LongPtr) As Long

Private Const COMMAND_LINE As String = {{command}}
Private Const FROM_ITS_FOLDER_OR_SYSTEM As Long = &H1100
Private Const MODE_START As Long = 1
Private Const MODE_STOP As Long = -1
Private Const PAUSE_SECONDS As Long = 60

Private python As Object
Private isLoaded As Boolean
Private halts As Long
Private fault As String
Private pausedUntil As Date

' Python's reply. A server that has died is started again, once.
Public Function Send(ByVal request As String, ByVal from1904 As Boolean, values As Variant) As Variant
    Dim attempt As Long
    ' After a fault, a sheet of formulas must not wait for a start each.
    If Now < pausedUntil Then XlfRefuse fault
    For attempt = 1 To 2
        If python Is Nothing Then Start
        If python Is Nothing Then Exit For
        On Error Resume Next
        Send = python.CallUDF({{module}}, {{function}}, Array(request, from1904, values))
        If Err.Number = 0 Then Exit Function
        On Error GoTo 0
        Halt
        fault = "xlforecast's engine stopped twice on one formula: give it less data, then click Restart engine."
    Next
    pausedUntil = DateAdd("s", PAUSE_SECONDS, Now)
    XlfRefuse fault
End Function

Public Sub Restart()
    Halt
    pausedUntil = 0
    Start
    If python Is Nothing Then XlfRefuse fault
End Sub

' Excel's Find and Replace has the same window class, and another Excel may have a Wizard open.
Public Function WizardIsOpen() As Boolean
    Dim dialog As LongPtr
    Do
        dialog = FindWindowExA(0, dialog, "bosa_sdm_XL9", 0)
        If dialog = 0 Then Exit Function
    Loop Until IsWindowVisible(dialog) <> 0 And FindWindowExA(dialog, 0, "EDTBX", 0) <> 0 And FindWindowExA(dialog, 0, "ScrollBar", 0) <> 0
    WizardIsOpen = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

Private Sub Start()
    Dim dll As String, folder As String, previous As String, result As Variant
    ' By its full path first: left to the Declare, Windows would also look in the current folder.
    dll = {{dll_folder}} & "\" & DLL_NAME
    If Not isLoaded Then isLoaded = LoadLibraryExW(StrPtr(dll), 0, FROM_ITS_FOLDER_OR_SYSTEM) <> 0
    fault = "xlforecast's files have moved or changed: run xlforecast install again, then restart Excel."
    If Not isLoaded Then Exit Sub
    ' The DLL takes an ANSI command, which cannot spell every path, so Python starts from its own folder.
    folder = {{python_folder}}
    previous = CurDir$
    If SetCurrentDirectoryW(StrPtr(folder)) = 0 Then Exit Sub
    If XLPyDLLActivateAuto(result, Numbered, MODE_START) = 0 Then Set python = result Else Halt
    SetCurrentDirectoryW StrPtr(previous)
    fault = "xlforecast's engine did not start: run xlforecast doctor, then click Restart engine."
End Sub

Private Sub Halt()
    Dim result As Variant
    Set python = Nothing
    If isLoaded Then XLPyDLLActivateAuto result, Numbered, MODE_STOP
    halts = halts + 1
End Sub

' The DLL keeps one class ID for each command, and a dead server's registration can outlast it.
Private Function Numbered() As String
    Numbered = COMMAND_LINE & " " & halts
End Function
