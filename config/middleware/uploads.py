"""Django keeps each file of a large upload open, and a process may often open only 1,024. Here they share one."""

import io
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler


class _Part(io.RawIOBase):
    """A stretch of the shared file. All are closed together, when the request ends."""

    def __init__(self, shared: IO[bytes], start: int, size: int) -> None:
        self._shared, self._start, self._size, self._at = shared, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._size}[whence], 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._shared.seek(self._start + self._at)
        data = self._shared.read(max(min(len(buffer), self._size - self._at), 0))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def close(self) -> None:
        self._shared.close()
        super().close()


class SharedFileHandler(FileUploadHandler):
    def __init__(self, request: Any = None) -> None:
        super().__init__(request)
        self._shared = SpooledTemporaryFile(settings.FILE_UPLOAD_MAX_MEMORY_SIZE)  # noqa: SIM115

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self._shared.write(raw_data)

    def file_complete(self, file_size: int) -> "UploadedFile[Any]":
        part: Any = _Part(self._shared, self._shared.tell() - file_size, file_size)
        return UploadedFile(part, self.file_name, self.content_type, file_size, self.charset, self.content_type_extra)

    def upload_complete(self) -> None:
        if self.file_name is None:  # a form with no file
            self._shared.close()
