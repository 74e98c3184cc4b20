function specopt_path()
    % SPECOPT_PATH  Put this folder first on the path, ahead of nc_opt's.
    %   nc_opt's init.m puts its own src and utils first, and its solvers then run in place of
    %   these. Call SPECOPT_PATH after it. The rest of nc_opt's utils stays available.
    %
    %   The warning specopt:shadowed says what was hiding this folder's files, and what still
    %   is: a file in the current folder comes before any on the path.
    %
    %   See also CompModel.
    before = shadowing_files();
    addpath(fileparts(mfilename('fullpath')), '-begin');
    passed = setdiff(before, shadowing_files());
    if ~isempty(passed)
        warning('specopt:shadowed', '%s hid specopt''s file of that name (%d in all). Now specopt is first.', ...
                passed{1}, numel(passed));
    end
    warn_if_shadowed();
end
