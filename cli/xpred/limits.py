"""What a file may claim. docs/loading.md states these."""

from zipfile import ZipFile

from .report import Refusal

MOST_ITEMS = 50_000_000  # vertices, faces or rows
MOST_PLACEMENTS = 1_000_000  # of the objects in a DXF's blocks
MOST_EXPANDED_BYTES = 2 << 30


def check_count(claimed: int, what: str, place: int | str | None = None, most: int = MOST_ITEMS) -> int:
    if not 0 <= claimed <= most:
        raise Refusal(f"it claims {claimed:,} {what}, and the limit is {most:,}", place)
    return claimed


def check_archive(archive: ZipFile) -> None:
    """zipfile reads no more of a member than its stated size, so this bounds what is really expanded."""
    check_count(sum(member.file_size for member in archive.infolist()), "bytes", most=MOST_EXPANDED_BYTES)
