"""The example workbooks that `xlforecast demo` writes."""
