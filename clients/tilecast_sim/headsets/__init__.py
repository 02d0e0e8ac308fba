"""The emulated headsets: a schedule and the true channel go in, and what each headset got comes out.

`receiver` decides who decodes each row. For transport `blocks` that takes `combining` and `code_blocks`.
`arrivals` counts the bytes, and `audience` watches each GOP.
"""
