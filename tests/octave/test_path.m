function test_path()
    % Another package's AIPP comes ahead of ours.
    before = path();
    other = tempname();
    mkdir(other);
    hiding = fullfile(other, 'AIPP.m');
    file = fopen(hiding, 'w');
    fprintf(file, 'function AIPP()\nend\n');
    fclose(file);
    model = scalar_model(@ECG); %#ok<NASGU>

    addpath(other, '-end');
    assert(isempty(evalc('model.optimize();')));
    addpath(other, '-begin');
    assert(~isempty(strfind(evalc('model.optimize();'), hiding)));
    assert(isempty(evalc('model.optimize();')));

    assert(~isempty(strfind(evalc('specopt_path();'), hiding)));
    assert(strcmp(fileparts(which('AIPP')), fileparts(which('specopt_path'))));
    assert(isempty(evalc('specopt_path(); model.optimize();')));

    folder = cd(other);
    said = evalc('specopt_path();');
    cd(folder);
    assert(~isempty(strfind(said, 'AIPP.m runs in place of')));

    path(before);
    delete(hiding);
    rmdir(other);
end
