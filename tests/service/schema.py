def check_exchange(*a): pass
