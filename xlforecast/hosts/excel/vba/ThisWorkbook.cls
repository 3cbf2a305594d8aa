' Gives the Function Wizard its texts. Excel can refuse them until a workbook is open.
Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    TryToDescribe
End Sub

Private Sub host_WorkbookActivate(ByVal book As Workbook)
    TryToDescribe
End Sub

Private Sub TryToDescribe()
    On Error Resume Next
    XlfDescribeFormulas
    If Err.Number = 0 Then Set host = Nothing
    Me.Saved = True
End Sub
