#pragma once

// Whole files in and out. `source` opens each message: the public function and the file's name.

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>

#include "qbmax/core/error.hpp"

namespace qbmax::detail {

inline std::string source_name(std::string_view function, const std::filesystem::path& path) {
  return std::string(function) + ": " + (path.empty() ? "\"\"" : path.string());
}

[[noreturn]] inline void fail_with_errno(std::string_view source, std::string_view action) {
  const int code = errno;
  fail(source, "cannot ", action, " the file: ", std::generic_category().message(code));
}

/// Owns a C stream, which unlike an fstream can create a file exclusively and says why it failed.
struct Stream {
  std::FILE* handle = nullptr;

  Stream() = default;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { close(); }

  bool open(const std::string& name, const char* mode) {
    handle = std::fopen(name.c_str(), mode);
    return handle != nullptr;
  }
  bool close() {
    const bool flushed = handle == nullptr || std::fclose(handle) == 0;
    handle = nullptr;
    return flushed;
  }
};

inline std::string read_file(std::string_view source, const std::filesystem::path& path) {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::status(path, ignored);
  if (exists(status) && !is_regular_file(status) && !is_fifo(status))
    fail(source, "this is a ", is_directory(status) ? "directory" : "device", ", not a file");
  Stream stream;
  if (!stream.open(path.string(), "rb")) fail_with_errno(source, "open");
  constexpr std::size_t chunk = 1 << 16;
  std::string bytes;
  for (std::size_t got = chunk; got == chunk;) {
    const std::size_t size = bytes.size();
    bytes.resize(size + chunk);
    got = std::fread(&bytes[size], 1, chunk, stream.handle);
    bytes.resize(size + got);
  }
  if (std::ferror(stream.handle) != 0) fail_with_errno(source, "read");
  return bytes;
}

/// Writes beside the target and renames, so that a failure leaves an existing file as it was.
inline void replace_file(std::string_view source, const std::filesystem::path& path,
                         std::string_view bytes) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  if (exists(status) && !is_regular_file(status))
    fail(source, "cannot write the file: a directory or a device has this name");
  if (exists(status) && (status.permissions() & fs::perms::owner_write) == fs::perms::none)
    fail(source, "cannot write the file: it is read-only");
  // Renaming onto a symbolic link would replace the link, not the file behind it.
  const fs::path target = exists(status) ? fs::canonical(path, ignored) : path;

  Stream stream;
  std::string temporary;
  for (int attempt = 0; stream.handle == nullptr; ++attempt) {
    temporary = (target.parent_path() / (".qbmax" + std::to_string(attempt) + ".tmp")).string();
    if (!stream.open(temporary, "wbx") && (errno != EEXIST || attempt == 9999))
      fail_with_errno(source, "create");
  }
  if (exists(status)) fs::permissions(temporary, status.permissions(), ignored);
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream.handle) != bytes.size() ||
      !stream.close() || std::rename(temporary.c_str(), target.string().c_str()) != 0) {
    const int code = errno;
    fs::remove(temporary, ignored);
    errno = code;
    fail_with_errno(source, "write");
  }
}

}  // namespace qbmax::detail
