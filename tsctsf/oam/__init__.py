"""Operations, administration and maintenance: the changes that users make to the network.

The network model does no I/O, so storing a change and waiting for its effects happen here, in
`network_admin.py`.
"""
