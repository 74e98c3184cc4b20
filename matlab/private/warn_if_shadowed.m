function warn_if_shadowed()
    % WARN_IF_SHADOWED  Warn if other files hide ours. It looks again only when the path or the folder has changed.
    persistent searched
    places = [pwd, pathsep, path];
    if strcmp(places, searched)
        return
    end
    searched = places;
    files = shadowing_files();
    if ~isempty(files)
        warning('specopt:shadowed', ['%s runs in place of specopt''s file of that name (%d in all). Call ', ...
                                     'specopt_path after nc_opt''s init, and work outside that folder.'], ...
                files{1}, numel(files));
    end
end
