"""The paper's conditions, lower bound and lookahead rule, and the simulation of any rule."""
