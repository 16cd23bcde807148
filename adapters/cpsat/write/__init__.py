"""From our model to a CpModelProto. Each variable that is added is a function of the others."""
