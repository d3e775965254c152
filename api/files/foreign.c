#include "api/files/foreign.h"

#define AT(offset, magic) offset, magic, sizeof(magic) - 1
#define FROM_MATLAB "in MATLAB, writematrix([t values], 'data.csv')"
#define UNPACK "unpack it, and send the table within"

static const struct {
    size_t offset;
    const char *magic;
    size_t length;
    const char *what, *advice;
} FORMATS[] = {
    {AT(0, "MATLAB 5.0 MAT-file"), "a MATLAB .mat file",
     "convert it to CSV or .npz: " FROM_MATLAB
     "; in Python, numpy.savez('data.npz', **scipy.io.loadmat('data.mat'))"},
    {AT(0, "MATLAB 7.3 MAT-file"), "a MATLAB .mat file in HDF5",
     "convert it to CSV or .npz: " FROM_MATLAB
     "; in Python, numpy.savez('data.npz', t=h5py.File('data.mat')['t'][()].T)"},
#define HDF5(offset)                                                                      \
    {                                                                                     \
        AT(offset, "\x89HDF\r\n\x1A\n"), "an HDF5 file",                                  \
            "convert it to .npz, as with numpy.savez('data.npz', **h5py.File('data.h5'))" \
    }
    HDF5(0),
    HDF5(512),
    HDF5(1024),
    HDF5(2048),
#define NETCDF(magic)                                                                                     \
    {                                                                                                     \
        AT(0, magic), "a NetCDF file",                                                                    \
            "convert it to CSV, as with xarray.open_dataset('data.nc').to_dataframe().to_csv('data.csv')" \
    }
    NETCDF("CDF\1"),
    NETCDF("CDF\2"),
    NETCDF("CDF\5"),
    {AT(0, "PAR1"), "a Parquet file",
     "convert it to CSV, as with pandas.read_parquet('data.parquet').to_csv('data.csv')"},
#define FEATHER(magic)                                                                          \
    {                                                                                           \
        AT(0, magic), "a Feather or Arrow file",                                                \
            "convert it to CSV, as with pandas.read_feather('data.feather').to_csv('data.csv')" \
    }
    FEATHER("ARROW1"),
    FEATHER("FEA1"),
    {AT(0, "\xD0\xCF\x11\xE0"), "an .xls workbook, or one with a password",
     "save it as .xlsx or CSV, with no password"},
    {AT(0, "\x1F\x8B"), "compressed with gzip", "unpack it with gunzip"},
    {AT(4, "1AY&SY"), "compressed with bzip2", "unpack it with bunzip2"},
    {AT(0, "\xFD"
           "7zXZ"),
     "compressed with xz", "unpack it with unxz"},
    {AT(0, "\x28\xB5\x2F\xFD"), "compressed with Zstandard", "unpack it with unzstd"},
    {AT(0, "7z\xBC\xAF"), "a 7-Zip archive", UNPACK},
    {AT(0, "Rar!\x1A"), "a RAR archive", UNPACK},
    {AT(257, "ustar\0"), "a tar archive", UNPACK},
    {AT(257, "ustar  \0"), "a tar archive", UNPACK},
    {AT(0, "SQLite format 3\0"), "a SQLite database",
     "export a table as CSV, as with sqlite3 -csv -header data.db 'select * from runs'"},
#define PICKLE(magic) \
    { AT(0, magic), "a Python pickle", "load it in Python, and save its arrays with numpy.savez" }
    PICKLE("\x80\2"),
    PICKLE("\x80\3"),
    PICKLE("\x80\4"),
    PICKLE("\x80\5"),
    {AT(0, "#ROSBAG V"), "a ROS bag", "export a topic as CSV, as with rostopic echo -b data.bag -p /topic"},
    {AT(0, "\x89MCAP"), "an MCAP recording", "export a topic as CSV"},
    {AT(0, "\2P"), "a C3D recording", "export it as CSV or .trc"},
    {AT(0, "TDSm"), "a TDMS recording", "export it as CSV"},
    {AT(0, "%PDF-"), "a PDF document", "export its table as CSV"},
};

/* No text has them, and every format whose magic could be a column's name does. */
static bool has_control_bytes(tg_text file) {
    for (const char *at = file.at; at < file.end; at++)
        if ((unsigned char)*at < '\t' || (unsigned char)*at > 0xF4)
            return true;
    return false;
}

tg_status tg_refuse_foreign(tg_text file, tg_error *error) {
    for (size_t i = 0; i < TG_COUNT(FORMATS); i++) {
        if (tg_length(file) < FORMATS[i].offset + FORMATS[i].length ||
            memcmp(file.at + FORMATS[i].offset, FORMATS[i].magic, FORMATS[i].length) != 0)
            continue;
        bool could_be_name = FORMATS[i].length == strspn(FORMATS[i].magic, "ADEFORPSTWm1");
        if (!could_be_name || has_control_bytes(file) || memcmp(file.end - 4, "PAR1", 4) == 0)
            return TG_FAIL(error, TG_BAD_FILE, "this is %s; %s", FORMATS[i].what, FORMATS[i].advice);
    }
    return TG_OK;
}

tg_status tg_refuse_archive(const tg_archive *archive, tg_error *error) {
    if (tg_find_member(archive, "content.xml") != SIZE_MAX)
        return TG_FAIL(error, TG_BAD_FILE, "this is an OpenDocument file; save it as .xlsx or CSV");
    return TG_FAIL(error, TG_BAD_FILE, "this zip archive is no .xlsx workbook or .npz file; " UNPACK);
}
