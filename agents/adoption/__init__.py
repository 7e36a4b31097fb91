"""The model whose step is a year: owners who invest, and a DNO that resets its terms."""
