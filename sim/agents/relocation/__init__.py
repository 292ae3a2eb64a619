"""Where vehicles stand by. There is a file for each policy, and `posts.py` applies them."""
