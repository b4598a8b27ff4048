"""What only the five works use: their methods, starts and estimates of an order.

Each work has a package or a module. The modules beside them are for two or more.
"""
