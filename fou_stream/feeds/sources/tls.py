"""Which servers a TLS connection trusts."""

import ssl


def trusting(ca_file: str | None) -> ssl.SSLContext:
    """These authorities, or else the system's, with the chain and the name verified.

    The rules are the same on every Python. From 3.13 on, its own would refuse an authority that
    lacks an extension of RFC 5280, as most private ones do.
    """
    context = ssl.create_default_context(cafile=ca_file)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
