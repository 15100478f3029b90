"""The checker of theorems. It imports nothing from the search, and takes no word of a proof.

docs/theorems.md says why a proof that it accepts is a proof. Read the modules in this order:

- `proof` says what a theorem states, and what is handed over as its proof;
- `system` derives from the model the matrices that give the g of each node;
- `induction` checks that no node has a larger g than the leader, at any horizon;
- `equality` checks that the stated formula is the leader's g;
- `region` checks the signs of the weights, for all the values of the parameters;
- `sharpness` checks that the formula fails beyond an end that is called sharp;
- `acceptance` puts these together.
"""
