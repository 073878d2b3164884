# One line registers a protocol. A site numbers its links in this order.
protocols = {}
subdir('ipp')
subdir('star')
subdir('panel')
subdir('starcom')
