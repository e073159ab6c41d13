"""From the IR to machine code, by LLVM."""
