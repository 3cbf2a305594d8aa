"""What dates mean for demand: public holidays and feasts, and regressors made from them.

Days are counted from 1 January 1970.
"""
