"""What a chapter imports: ``checks``, ``figures`` and ``plots``."""
