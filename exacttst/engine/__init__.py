"""The exact method, which works on lists of integers and does no input or output.

`lumping` joins the hidden states that behave alike, and `beliefs` then folds the tree of histories
into a graph. On that graph, `thresholds` finds all the steps of the curve, and `induction` finds
the rule for one λ or one α.
"""
