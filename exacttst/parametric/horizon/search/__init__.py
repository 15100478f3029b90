"""The search for a theorem and its proof. It only proposes: a fault here cannot prove anything.

- `nodes` lists the nodes that might have the largest g, at one sample of the parameters;
- `leaders` finds the family of nodes that has it at long horizons;
- `closed_forms` writes that family's g as a formula, or by recurrences;
- `cones` and `certificates` find the forms and the weights of an induction;
- `widening` carries the proof from the sample to a region.
"""
