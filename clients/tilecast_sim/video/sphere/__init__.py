"""From a video's stored pictures to the one upright, whole sphere that a player shows.

`tags` reads what the file says of itself, helped by `containers` where FFmpeg is silent. `layout` settles
what to do or refuses, with a command from `conversion`, and `showing` does it to each picture.
"""
