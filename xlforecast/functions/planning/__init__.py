"""DEMAND_PLAN: the plan, the stock, the exceptions and the classes, from one set of fits."""
