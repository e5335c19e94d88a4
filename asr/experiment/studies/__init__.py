"""Studies: experiments whose tables are their own.

A recipe names one with the key ``study``. Its module has a class ``Settings`` for the recipe's
``options``, and a function ``run(context, settings)`` that returns `Findings`.
"""
