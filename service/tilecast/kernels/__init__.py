"""The compiler's plumbing. Nothing here knows about radio.

In: a Python function marked `@kernel`. Out: machine code that releases the GIL, cached on disk and compiled
before the first frame. Start with `jit`; `simd` is the vector type, and `clock` lets a kernel keep a
deadline.
"""
