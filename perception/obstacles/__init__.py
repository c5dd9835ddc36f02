"""From depth pictures to obstacles. docs/scanning.md follows a picture through."""
