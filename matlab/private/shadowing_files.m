function files = shadowing_files()
    % SHADOWING_FILES  The files that would be called in place of those that share their names with nc_opt's.
    ours = dir(fullfile(fileparts(fileparts(mfilename('fullpath'))), '*.m'));
    names = {ours.name};
    names = names(~strncmp(names, 'specopt_', 8));
    files = {};
    % The current folder comes before the path, where Octave lists it as a dot.
    for folder = [{pwd}, setdiff(strsplit(path, pathsep), {'.', pwd}, 'stable')]
        if isfile(fullfile(folder{1}, 'specopt_path.m'))
            return
        end
        candidates = fullfile(folder{1}, names);
        files = [files, candidates(isfile(candidates))]; %#ok<AGROW>
    end
end
