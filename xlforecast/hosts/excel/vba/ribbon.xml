<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="xlfTab" label="xlforecast">
        <group id="xlfWork" label="Forecast">
          <button id="xlfForecast" label="Forecast selection" size="large" imageMso="ChartTypeLineInsertGallery" onAction="XlfButton"
                  supertip="Forecasts the selected values, or dates and values, with a live formula and a chart on a new sheet."/>
          <button id="xlfExplain" label="Explain error" size="large" imageMso="ErrorChecking" onAction="XlfButton"
                  supertip="Says why the formula in the active cell fails, and what to change."/>
        </group>
        <group id="xlfSupport" label="Support">
          <button id="xlfExamples" label="Open examples" size="large" imageMso="FileOpen" onAction="XlfButton"
                  supertip="Opens a new copy of the example workbook."/>
          <button id="xlfHelp" label="Help" size="large" imageMso="Help" onAction="XlfButton"
                  supertip="Lists the formulas with their arguments and options, in a new workbook."/>
          <button id="xlfRestart" label="Restart engine" size="large" imageMso="Refresh" onAction="XlfButton"
                  supertip="Starts the calculation engine afresh and recalculates the open workbooks."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
