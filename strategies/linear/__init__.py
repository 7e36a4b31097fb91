"""Linear programmes of operation, solved with HiGHS. The look-ahead, the schedule and the bound share them."""
