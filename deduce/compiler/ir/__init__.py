"""The intermediate representation (IR): the one typed form between plans and machine code."""
